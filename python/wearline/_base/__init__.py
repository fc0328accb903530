"""What every other package stands on: errors, arrays, results, threads and progress."""
