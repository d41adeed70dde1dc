"""The web page and its JSON API. They need the extra `tfsdb[web]`."""
