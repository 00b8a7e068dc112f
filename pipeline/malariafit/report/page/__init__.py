"""What the pages say and show, worked out from stored results. The templates only lay it out."""
