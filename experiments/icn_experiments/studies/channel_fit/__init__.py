"""What `icn channel` finds in a recording, and the model that fits it."""
