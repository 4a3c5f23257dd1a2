"""Mode choice by the logit model."""
