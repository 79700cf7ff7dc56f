"""Brain images: a map of statistics, or an image for each sample. Their tests lie on a grid."""
