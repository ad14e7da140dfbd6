"""Read users' files into validated inputs."""
