"""What all platforms share. A vendor folder says how a setting is spelt, and nothing else."""
