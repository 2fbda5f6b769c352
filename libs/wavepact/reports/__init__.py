"""Results for readers: summaries, exported tables and a conference's HTML report."""
