"""The underwriting desk: quotes against a run and a basket of pencilled changes."""
