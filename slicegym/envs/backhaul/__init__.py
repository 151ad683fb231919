"""What the environments on Reyhanian and Luo's backhaul and radio model have in common."""
