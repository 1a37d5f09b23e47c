"""The parts of the web app. The pages that arrange them are in `pages/`."""
