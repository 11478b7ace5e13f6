// Handles, files, groups and attributes.
#include <fcntl.h>
#include <fmt/format.h>

#include <array>
#include <utility>

#include "base/errors.hpp"
#include "formats/hdf5/hdf5_support.hpp"

namespace subray::h5 {
namespace {

constexpr unsigned ordered = H5P_CRT_ORDER_TRACKED | H5P_CRT_ORDER_INDEXED;

// Errors become exceptions, so HDF5 must not print them. Where it is built for threads, each has this
// setting.
void start_library() { H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr); }

Object access_list() {
  start_library();
  Object list(H5Pcreate(H5P_FILE_ACCESS));
  checked(H5Pset_libver_bounds(list.id(), H5F_LIBVER_V18, H5F_LIBVER_V18));
  checked(H5Pset_file_locking(list.id(), false, true));
  return list;
}

Object ordered_group_list(hid_t list_class) {
  Object list = creation_list(list_class);
  checked(H5Pset_link_creation_order(list.id(), ordered));
  return list;
}

void write_attribute(hid_t owner, const std::string& name, hid_t type, const void* value) {
  const Object attribute(H5Acreate2(owner, name.c_str(), type, dataspace({}).id(), H5P_DEFAULT, H5P_DEFAULT));
  checked(H5Awrite(attribute.id(), type, value));
}

void read_attribute(hid_t owner, const std::string& name, hid_t type, void* value) {
  const Object attribute(H5Aopen(owner, name.c_str(), H5P_DEFAULT));
  if (H5Sget_simple_extent_npoints(Object(H5Aget_space(attribute.id())).id()) != 1) {
    throw SystemError(fmt::format("attribute {} is not a single value", name));
  }
  checked(H5Aread(attribute.id(), type, value));
}

template <class Information>
herr_t collect_name(hid_t /*owner*/, const char* name, const Information* /*information*/, void* names) {
  static_cast<std::vector<std::string>*>(names)->emplace_back(name);
  return 0;
}

}  // namespace

void throw_last_error() {
  std::string cause = "HDF5 failed";
  const auto innermost = [](unsigned depth, const H5E_error2_t* error, void* text) -> herr_t {
    if (depth == 0 && error->desc != nullptr) *static_cast<std::string*>(text) = error->desc;
    return 0;
  };
  H5Ewalk2(H5E_DEFAULT, H5E_WALK_UPWARD, innermost, &cause);
  // A failed system call comes with a screenful of detail around its one useful phrase.
  const std::string_view lead = "error message = '";
  if (const size_t at = cause.find(lead); at != cause.npos) {
    cause = cause.substr(at + lead.size(), cause.find('\'', at + lead.size()) - at - lead.size());
  }
  throw SystemError(cause);
}

Object text_type() {
  Object type(H5Tcopy(H5T_C_S1));
  checked(H5Tset_size(type.id(), H5T_VARIABLE));
  checked(H5Tset_cset(type.id(), H5T_CSET_UTF8));
  return type;
}

Object dataspace(const Extents& extents) {
  const std::vector<hsize_t> sizes(extents.begin(), extents.end());
  return Object(sizes.empty() ? H5Screate(H5S_SCALAR)
                              : H5Screate_simple(static_cast<int>(sizes.size()), sizes.data(), nullptr));
}

Object creation_list(hid_t list_class) {
  Object list(H5Pcreate(list_class));
  checked(H5Pset_attr_creation_order(list.id(), ordered));
  checked(H5Pset_obj_track_times(list.id(), false));
  return list;
}

Object utf8_link_list() {
  Object list(H5Pcreate(H5P_LINK_CREATE));
  checked(H5Pset_char_encoding(list.id(), H5T_CSET_UTF8));
  return list;
}

Object::Object(int64_t id) : id_(checked(id)) {}

Object::Object(Object&& other) noexcept : id_(std::exchange(other.id_, -1)) {}

Object& Object::operator=(Object&& other) noexcept {
  std::swap(id_, other.id_);
  return *this;
}

Object::~Object() {
  if (id_ >= 0) H5Idec_ref(id_);
}

void Object::close() { checked(H5Idec_ref(std::exchange(id_, -1))); }

Object Object::create_file(const Path& path) {
  const Object access = access_list();
  return Object(
      H5Fcreate(path.c_str(), H5F_ACC_TRUNC, ordered_group_list(H5P_FILE_CREATE).id(), access.id()));
}

Object Object::open_file(const Path& path) {
  const Object access = access_list();
  checked(H5Pset_libver_bounds(access.id(), H5F_LIBVER_EARLIEST, H5F_LIBVER_LATEST));
  return Object(H5Fopen(path.c_str(), H5F_ACC_RDONLY, access.id()));
}

Object Object::open_bytes(std::string_view bytes) {
  const Object access = access_list();
  checked(H5Pset_fapl_core(access.id(), 1U << 16U, false));
  checked(H5Pset_file_image(access.id(), const_cast<char*>(bytes.data()), bytes.size()));
  // HDF5 refuses an image whose name exists on disk, and this one cannot.
  return Object(H5Fopen("/dev/null/image", H5F_ACC_RDONLY, access.id()));
}

bool Object::has(const std::string& name) const {
  return checked(H5Lexists(id_, name.c_str(), H5P_DEFAULT)) > 0;
}

Object Object::open(const std::string& name) const { return Object(H5Oopen(id_, name.c_str(), H5P_DEFAULT)); }

std::vector<std::string> Object::members() const {
  std::vector<std::string> names;
  checked(H5Literate(id_, H5_INDEX_CRT_ORDER, H5_ITER_INC, nullptr, collect_name<H5L_info_t>, &names));
  return names;
}

Object Object::create_group(const std::string& path) const {
  const size_t slash = path.find('/');
  const std::string name = path.substr(0, slash);
  Object group = has(name) ? open(name)
                           : Object(H5Gcreate2(id_, name.c_str(), utf8_link_list().id(),
                                               ordered_group_list(H5P_GROUP_CREATE).id(), H5P_DEFAULT));
  return slash == path.npos ? std::move(group) : group.create_group(path.substr(slash + 1));
}

void Object::set_attribute(const std::string& name, const std::string& text) const {
  const char* pointer = text.c_str();
  write_attribute(id_, name, text_type().id(), &pointer);
}

void Object::set_attribute(const std::string& name, int64_t number) const {
  write_attribute(id_, name, H5T_NATIVE_INT64, &number);
}

void Object::set_attribute(const std::string& name, double number) const {
  write_attribute(id_, name, H5T_NATIVE_DOUBLE, &number);
}

bool Object::has_attribute(const std::string& name) const {
  return checked(H5Aexists(id_, name.c_str())) > 0;
}

std::vector<std::string> Object::attribute_names() const {
  std::vector<std::string> names;
  checked(H5Aiterate2(id_, H5_INDEX_NAME, H5_ITER_INC, nullptr, collect_name<H5A_info_t>, &names));
  return names;
}

bool Object::is_text_attribute(const std::string& name) const {
  const Object attribute(H5Aopen(id_, name.c_str(), H5P_DEFAULT));
  return H5Tget_class(Object(H5Aget_type(attribute.id())).id()) == H5T_STRING;
}

std::string Object::text_attribute(const std::string& name) const {
  // netCDF saves text with a fixed length.
  const Object stored(H5Aget_type(Object(H5Aopen(id_, name.c_str(), H5P_DEFAULT)).id()));
  if (H5Tget_class(stored.id()) == H5T_STRING && H5Tis_variable_str(stored.id()) == 0) {
    std::string text(H5Tget_size(stored.id()), 0);
    read_attribute(id_, name, stored.id(), text.data());
    return text.substr(0, text.find('\0'));
  }
  char* pointer = nullptr;
  read_attribute(id_, name, text_type().id(), &pointer);
  std::string text = pointer != nullptr ? pointer : "";
  H5free_memory(pointer);
  return text;
}

double Object::number_attribute(const std::string& name) const {
  double number = 0;
  read_attribute(id_, name, H5T_NATIVE_DOUBLE, &number);
  return number;
}

std::string library_version() {
  start_library();
  unsigned major = 0, minor = 0, release = 0;
  H5get_libversion(&major, &minor, &release);
  return fmt::format("{}.{}.{}", major, minor, release);
}

bool has_signature(const Path& path) {
  std::array<char, 8> start{};
  const size_t count = File(path, O_RDONLY).read_at(0, start.data(), start.size());
  return std::string_view("\x89HDF\r\n\x1a\n").starts_with(std::string_view(start.data(), count));
}

}  // namespace subray::h5
