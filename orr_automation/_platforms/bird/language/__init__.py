"""From BIRD's filter language to policies."""
