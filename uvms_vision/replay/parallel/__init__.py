"""Threads, processes and clusters for replays."""
