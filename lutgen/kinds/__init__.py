"""The kinds of release. Each owns its recipe, the files that the recipe names, its plan and its checks."""
