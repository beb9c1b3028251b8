"""From a parsed config to a speaker."""
