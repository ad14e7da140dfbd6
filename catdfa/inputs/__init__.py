"""From users' files to validated inputs."""
