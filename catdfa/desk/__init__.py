"""The underwriting desk: its server and page, its basket of pencilled changes, and its exports."""
