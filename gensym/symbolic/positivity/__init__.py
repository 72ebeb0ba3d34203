"""The rules that decide positive definiteness."""
