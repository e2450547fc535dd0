"""One declaration, two renderings: ipywidgets under a kernel, stored frames on the site."""
