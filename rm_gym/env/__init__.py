"""The Gymnasium environment, its vector twin, observations and rendering."""
