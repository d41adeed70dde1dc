from handle.samples import *  # noqa: F403
