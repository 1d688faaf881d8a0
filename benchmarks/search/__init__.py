"""The default optimizer beside its peers, and the coverage of its intervals."""
