from bpvar._sampler.jumps.centres import find_centres as find_anchors  # noqa: F401
