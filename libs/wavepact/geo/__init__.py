"""Geography: great circles, and the administrations with their borders and towns."""
