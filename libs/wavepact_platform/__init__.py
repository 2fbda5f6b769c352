"""Set up, run and find a platform: its servers, secrets, certificates and supervisor."""
