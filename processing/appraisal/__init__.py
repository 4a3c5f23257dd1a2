"""The group "Appraisal"."""
