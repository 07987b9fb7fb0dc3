"""The physics: trains, detection and road equipment. It knows nothing of the logic."""
