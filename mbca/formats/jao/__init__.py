"""Replies and downloads of JAO's Publication Tool, and a domain written in its layout."""
