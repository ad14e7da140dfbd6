"""Speed and accuracy, each as a ratio of two things measured in one run."""
