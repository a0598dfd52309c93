"""`replay`: a recording in; every tag, a summary and a report out."""
