"""The same point in both eyes: matching, and keeping the rig true."""
