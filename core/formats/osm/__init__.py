"""OpenStreetMap: from its tags and relations to roads and turns."""
