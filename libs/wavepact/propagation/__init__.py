"""Field strengths over a path: the ITU-R P.1546-6 method, its curves, and land and sea."""
