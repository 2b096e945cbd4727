#include <gtest/gtest.h>
#include <mpi.h>

int main(int argc, char **argv) {
  MPI_Init(&argc, &argv);
  testing::InitGoogleTest(&argc, argv);
  const int status = RUN_ALL_TESTS();
  MPI_Finalize();
  if (testing::UnitTest::GetInstance()->test_to_run_count() > 0)
    return status;
  std::cerr << "No test was selected.\n";
  return 1;
}
