"""The underwriting desk in a browser: its server, its JSON API and its page. No arithmetic."""
