"""Merging, patching and comparing JSON. Nothing here knows of SQL."""
