"""Cameras, and the players of video files and of folders of pictures."""
