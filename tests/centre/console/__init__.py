"""A package, so that its browser is closed before another folder's tests need an event loop."""
