"""Records of the OpenEI Utility Rate Database, as ordinary keys of a case."""
