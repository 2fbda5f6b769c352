"""A conference's record: queries, bundles, certificates and their verification."""
