"""The priors and errors of the joint retrieval, each with its reason. A thresholds file can set any of them."""
