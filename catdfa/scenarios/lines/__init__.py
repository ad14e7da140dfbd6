"""Claims of lines of business."""
