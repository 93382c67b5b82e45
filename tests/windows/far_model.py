"""A solver and a function that lie on the checkout's drive."""


def f(x):
    return {"f": 7}


if __name__ == "__main__":
    print("f = 7")
