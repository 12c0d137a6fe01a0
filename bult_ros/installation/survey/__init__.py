"""Refines a site from a recorded drive: key frames, a batch adjustment, and the surfaces' pointing."""
