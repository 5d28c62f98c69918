"""Life tables and survival curves that assume no distribution (Rao and Tiwari, Kaplan and Meier, Turnbull)."""
