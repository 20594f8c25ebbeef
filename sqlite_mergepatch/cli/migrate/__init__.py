"""`sqlite-mergepatch migrate`: patching a whole column."""
