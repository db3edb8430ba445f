"""What nodes tell each other and what they save, in every version that was released."""
