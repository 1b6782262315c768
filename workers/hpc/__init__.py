"""What the `hpc` executor is made of. A cluster needs bash and its scheduler, and nothing of Skirret's."""
