"""The data: instances, matchings, objectives and the checker. It imports nothing else of ours."""
