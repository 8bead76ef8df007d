"""The methods that hand a formulation to a generic solver."""
