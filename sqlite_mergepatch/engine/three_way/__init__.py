"""The three-way merge. The rest of the package reaches it through `calls`."""
